"""What all models with time share: tables by period and cohort, forecasts and backtests."""
