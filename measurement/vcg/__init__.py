"""The vectorcardiogram: X, Y and Z from the 12 leads or from true Frank leads, and its loops measured."""
