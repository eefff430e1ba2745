"""One driver for each instrument that has a protocol of its own. Modbus ones are profiles instead."""
