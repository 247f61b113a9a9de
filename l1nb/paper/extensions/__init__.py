"""Simulators and scores for the chapters that go beyond the paper."""
