"""The page of `dtmst serve`, and the routes behind it. `docs/serve.md` describes both."""
