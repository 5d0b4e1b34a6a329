"""Accompaniments without a voice, played by FluidSynth."""
