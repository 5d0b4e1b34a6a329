"""The page of `dtmst serve`, and the routes behind it. `docs/using/serve.md` describes both."""
