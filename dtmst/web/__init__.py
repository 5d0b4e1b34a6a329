"""The page of `dtmst serve` and its routes. See `docs/using/serve.md` and `routes.md`."""
