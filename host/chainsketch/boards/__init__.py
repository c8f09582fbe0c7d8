"""Putting the device library on boards, real or simulated."""
