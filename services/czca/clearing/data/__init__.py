"""An auction and its volumes in the form that the model, the prices and the results share."""
