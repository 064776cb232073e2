# A panel of tenants' meters on two RS-485 lines. Nothing can be written. Readings go to MQTT over a cellular link.
name: block-c
timezone: Europe/Berlin
read_only: true

serial:
  mains: { path: /dev/rs485-0, baud: 19200, parity: even }
  tenants: { path: /dev/serial/by-id/usb-adapter, baud: 9600 }

devices:
  # This meter applies the ratio of its transformers itself, so it gets no ct_ratio.
  block-c/main: { driver: modbus, serial: mains, unit: 1, template: schneider-iem3000, interval: 10s }
  block-c/flat1: &flat
    driver: modbus
    serial: tenants
    unit: 1
    template: eastron-sdm120
    interval: 1m
    only: [ImportEnergy, Power, Voltage]
    points:
      ImportEnergy: { counter: { max_per_hour: 11 } } # With no address, it amends the template's point.
  block-c/flat2: { <<: *flat, unit: 2 }
  block-c/flat3: { <<: *flat, unit: 3 }
  block-c/flat4: { <<: *flat, unit: 4 }
  # This one sends the values of its transformers' secondary side.
  block-c/bakery:
    driver: modbus
    serial: tenants
    unit: 5
    template: chint-dtsu666
    ct_ratio: 200/5
    only: [ImportEnergy, Power, "Current*"]
  block-c/water: { driver: modbus, serial: tenants, unit: 6, template: ./templates/pulse-counter.yaml }

forward:
  billing:
    type: mqtt
    url: mqtts://mqtt.example.com
    user: block-c
    password: { file: mqtt.secret } # Make this file.
    topics: ["*Energy*", "*Water*"]
    max_rate: 20

agents:
  vitals: { use: platform, interval: 5m }
