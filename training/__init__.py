"""The recipe of the shipped model. The product never imports it."""
