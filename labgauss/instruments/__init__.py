"""What an instrument is to labgauss, and the bench files that put instruments together."""
