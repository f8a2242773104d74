"""Decoding a continuous signal as it arrives, in chunks of any size."""

from ._decoders import CuedDecoder, Decision, SlidingDecoder

__all__ = ["CuedDecoder", "Decision", "SlidingDecoder"]
