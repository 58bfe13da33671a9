"""Granger tests: does the past of a driver help predict a target?"""
