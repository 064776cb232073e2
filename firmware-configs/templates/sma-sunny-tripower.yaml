description: SMA Sunny Tripower three-phase inverter (STP 15000TL-30 to 25000TL-30, CORE1 STP 50-40)
map: >-
  SMA Modbus Parameters and Measured Values for the STP TL-30 (firmware 2.83.03.R) and STP 50-40 (3.11.02.R), with SMA
  and SunSpec Modbus Interface, SMA-Modbus-general-TI-en-10
checked_against:
  - >-
    github.com/ricott/sma.modbus, docs/sma-modbus/MODBUS-HTML_STPTL-30_028303R_V10/ (the maker's list and interface
    document)
  - github.com/ricott/sma.modbus, docs/sma-modbus/MODBUS-HTML_STP50-40JP-40_V14/ (the maker's list)
  - github.com/nymea/nymea-plugins-modbus, sma/sma-solar-inverter-registers.json
  - github.com/evcc-io/evcc, templates/definition/meter/sma-inverter-modbus.yaml
tried_on_hardware: false
notes: >-
  Switch on the inverter's Modbus TCP server, which is off from the factory, and use unit 3; SMA's register numbers go
  on the wire unchanged. SMA asks for at least ten seconds between transfers and advises no more than five values an
  inverter, so poll slowly and keep to the points you need. At night the inverter has no value for its DC and AC
  measurements.
settings: { max_read: 125 }
identify:
  - { address: 30053, type: uint32, is: [9284, 9285, 9336, 9337, 9338, 9339, 9340] }
points:
  SerialNumber: { address: 30057, type: uint32, invalid: [0xFFFFFFFF], interval: 1h }
  Condition:
    address: 30201
    type: uint32
    invalid: [0xFFFFFD, 0xFFFFFFFF]
    states: { 35: fault, 303: "off", 307: ok, 455: warning }
  GridRelay:
    { address: 30217, type: uint32, invalid: [0xFFFFFD, 0xFFFFFFFF], states: { 51: closed, 311: open }, optional: true }
  ExportEnergy: { address: 30513, type: uint64, scale: 0.001, units: kWh, invalid: [0xFFFFFFFFFFFFFFFF], counter: true }
  ExportEnergyToday: { address: 30517, type: uint64, scale: 0.001, units: kWh, invalid: [0xFFFFFFFFFFFFFFFF] }
  DcCurrentA: { address: 30769, type: int32, scale: 0.001, units: A, invalid: [0x80000000], optional: true }
  DcVoltageA: { address: 30771, type: int32, scale: 0.01, units: V, invalid: [0x80000000], optional: true }
  DcPowerA: { address: 30773, type: int32, units: W, invalid: [0x80000000], optional: true }
  Power: { address: 30775, type: int32, units: W, invalid: [0x80000000], optional: true }
  PowerL1: { address: 30777, type: int32, units: W, invalid: [0x80000000], optional: true }
  PowerL2: { address: 30779, type: int32, units: W, invalid: [0x80000000], optional: true }
  PowerL3: { address: 30781, type: int32, units: W, invalid: [0x80000000], optional: true }
  VoltageL1: { address: 30783, type: uint32, scale: 0.01, units: V, invalid: [0xFFFFFFFF], optional: true }
  VoltageL2: { address: 30785, type: uint32, scale: 0.01, units: V, invalid: [0xFFFFFFFF], optional: true }
  VoltageL3: { address: 30787, type: uint32, scale: 0.01, units: V, invalid: [0xFFFFFFFF], optional: true }
  Frequency: { address: 30803, type: uint32, scale: 0.01, units: Hz, invalid: [0xFFFFFFFF], optional: true }
  ReactivePower: { address: 30805, type: int32, units: var, invalid: [0x80000000], optional: true }
  ApparentPower: { address: 30813, type: int32, units: VA, invalid: [0x80000000], optional: true }
  CabinetTemperature: { address: 30953, type: int32, scale: 0.1, units: degC, invalid: [0x80000000], optional: true }
  DcCurrentB: { address: 30957, type: int32, scale: 0.001, units: A, invalid: [0x80000000], optional: true }
  DcVoltageB: { address: 30959, type: int32, scale: 0.01, units: V, invalid: [0x80000000], optional: true }
  DcPowerB: { address: 30961, type: int32, units: W, invalid: [0x80000000], optional: true }
  CurrentL1: { address: 30977, type: int32, scale: 0.001, units: A, invalid: [0x80000000], optional: true }
  CurrentL2: { address: 30979, type: int32, scale: 0.001, units: A, invalid: [0x80000000], optional: true }
  CurrentL3: { address: 30981, type: int32, scale: 0.001, units: A, invalid: [0x80000000], optional: true }
