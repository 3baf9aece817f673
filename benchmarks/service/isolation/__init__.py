"""Ordinary use beside one caller who sends costly input as fast as is allowed."""
