"""The parts of the `agent` prober. `remote` runs on the monitors, and the rest beside pnt."""
