"""The network that is fitted once. This one text runs on NumPy here, and on PyTorch in training.

Time is the first axis of every array. Any axes between that and the features are independent.
"""
