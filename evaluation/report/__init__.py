"""All that draws or words a result: of a simulation, of trained runs, or of an audit."""
