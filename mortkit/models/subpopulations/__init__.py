"""The old ages of groups that are known only up to some age."""
