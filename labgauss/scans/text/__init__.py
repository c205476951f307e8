"""The table finder: from bytes to rows, from rows to blocks of numbers, from blocks to tables."""
