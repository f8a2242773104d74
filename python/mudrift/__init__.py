"""Motor-imagery EEG decoders that keep learning."""
