"""Driving a run: `minimize`, its loop, and the pools and programs that evaluate."""
