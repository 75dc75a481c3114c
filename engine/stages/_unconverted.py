"""Stages whose solve still takes the whole site and study."""
