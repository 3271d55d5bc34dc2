"""From takes to a model. `fitting` joins the steps."""
