"""What every room uses: errors, GF(2), files, text, the native binding and the wire's numbers."""
