# A small shop: a meter and a cold room on RS-485, a rooftop unit on Modbus TCP, and a database at head office.
# The cold room's and the rooftop unit's registers are made up: take yours from their manuals.
name: shop-114
timezone: America/Chicago

serial:
  rs485: { path: /dev/rs485-0, baud: 9600 }

devices:
  shop-114/meter: { driver: modbus, serial: rs485, unit: 1, template: eastron-sdm630, interval: 10s }
  shop-114/cold-room:
    driver: modbus
    serial: rs485
    unit: 2
    interval: 30s
    points:
      Temp: { address: 0, type: int16, scale: 0.1, units: degF, invalid: [0x8000] }
      DoorOpen: { address: 1, bit: 0 }
      Defrosting: { address: 1, bit: 1 }
  shop-114/rtu1: { driver: modbus, host: 192.0.2.40, registry: rooftop.csv, interval: 30s }

historian: { max_age: 730d }

forward:
  hq:
    type: postgres
    url: "postgres://plenum@db.example.com/trends?sslmode=verify-full"
    password: { file: hq.secret } # Make this file.

agents:
  vitals: { use: platform }
