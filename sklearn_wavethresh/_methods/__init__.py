"""The denoising methods, and the protocol they follow. Arrays in, arrays out."""
