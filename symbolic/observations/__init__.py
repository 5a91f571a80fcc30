"""What a model is fitted to: the data, and the variable of the model that they are of."""
