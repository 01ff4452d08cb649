"""Where the course is published. Each address is empty if the build cannot know it."""

import os

from sphinx.config import Config


def repository_address(config: Config) -> str:
    repository = config.html_theme_options.get("repository_url", "")
    if not repository and "GITHUB_REPOSITORY" in os.environ:
        server = os.environ.get("GITHUB_SERVER_URL", "https://github.com")
        repository = f"{server}/{os.environ['GITHUB_REPOSITORY']}"
    return repository.rstrip("/").removesuffix(".git")


def site_address(config: Config) -> str:
    return (config.html_baseurl or os.environ.get("MORTKIT_SITE_URL", "")).rstrip("/")
