"""From a model to an engine: what each variable stands for, and the function that posts each kind."""
