"""Statistics on plain arrays: no estimators and no pandas."""
