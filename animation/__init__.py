"""Turns over time, as ordinary keys that play without the add-on."""
