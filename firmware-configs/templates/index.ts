// Lists the templates that are built into the binary.
import abbA43 from "./abb-a43.yaml" with { type: "text" };
import abbAch550 from "./abb-ach550.yaml" with { type: "text" };
import abbB23 from "./abb-b23.yaml" with { type: "text" };
import allenBradleyPowerflex525 from "./allen-bradley-powerflex-525.yaml" with { type: "text" };
import carloGavazziEm24 from "./carlo-gavazzi-em24.yaml" with { type: "text" };
import carloGavazziEm24E1 from "./carlo-gavazzi-em24-e1.yaml" with { type: "text" };
import carloGavazziEm111 from "./carlo-gavazzi-em111.yaml" with { type: "text" };
import carloGavazziEm340 from "./carlo-gavazzi-em340.yaml" with { type: "text" };
import chintDtsu666 from "./chint-dtsu666.yaml" with { type: "text" };
import continentalWattnode from "./continental-wattnode.yaml" with { type: "text" };
import deltaMs300 from "./delta-ms300.yaml" with { type: "text" };
import eastronSdm72V2 from "./eastron-sdm72-v2.yaml" with { type: "text" };
import eastronSdm120 from "./eastron-sdm120.yaml" with { type: "text" };
import eastronSdm230 from "./eastron-sdm230.yaml" with { type: "text" };
import eastronSdm630 from "./eastron-sdm630.yaml" with { type: "text" };
import fujiFrenic from "./fuji-frenic.yaml" with { type: "text" };
import ineproPro380 from "./inepro-pro380.yaml" with { type: "text" };
import invertekOptidriveE3 from "./invertek-optidrive-e3.yaml" with { type: "text" };
import invertekOptidriveEco from "./invertek-optidrive-eco.yaml" with { type: "text" };
import janitzaUmg96rm from "./janitza-umg96rm.yaml" with { type: "text" };
import janitzaUmg604 from "./janitza-umg604.yaml" with { type: "text" };
import omronMx2 from "./omron-mx2.yaml" with { type: "text" };
import ornoOrWe517 from "./orno-or-we-517.yaml" with { type: "text" };
import peacefairPzem016 from "./peacefair-pzem-016.yaml" with { type: "text" };
import schneiderAtv12 from "./schneider-atv12.yaml" with { type: "text" };
import schneiderAtv320 from "./schneider-atv320.yaml" with { type: "text" };
import schneiderAtv600 from "./schneider-atv600.yaml" with { type: "text" };
import schneiderIem3000 from "./schneider-iem3000.yaml" with { type: "text" };
import schneiderPm2200 from "./schneider-pm2200.yaml" with { type: "text" };
import schneiderPm5350 from "./schneider-pm5350.yaml" with { type: "text" };
import schneiderPowertag from "./schneider-powertag.yaml" with { type: "text" };
import siemensPac3200 from "./siemens-pac3200.yaml" with { type: "text" };
import siemensPac4200 from "./siemens-pac4200.yaml" with { type: "text" };
import siemensSinamicsG120 from "./siemens-sinamics-g120.yaml" with { type: "text" };
import siemensSinamicsV20 from "./siemens-sinamics-v20.yaml" with { type: "text" };
import smaSunnyTripower from "./sma-sunny-tripower.yaml" with { type: "text" };
import socomecCountisE23 from "./socomec-countis-e23.yaml" with { type: "text" };
import socomecCountisE44 from "./socomec-countis-e44.yaml" with { type: "text" };
import socomecDirisA10 from "./socomec-diris-a10.yaml" with { type: "text" };
import socomecDirisB30 from "./socomec-diris-b30.yaml" with { type: "text" };
import sunspec from "./sunspec.yaml" with { type: "text" };
import sunspecInverter from "./sunspec-inverter.yaml" with { type: "text" };
import sunspecMeter from "./sunspec-meter.yaml" with { type: "text" };
import vacon100 from "./vacon-100.yaml" with { type: "text" };
import yaskawaA1000 from "./yaskawa-a1000.yaml" with { type: "text" };

export const TEMPLATE_FILES: ReadonlyMap<string, string> = new Map([
  ["abb-a43", abbA43],
  ["abb-ach550", abbAch550],
  ["abb-b23", abbB23],
  ["allen-bradley-powerflex-525", allenBradleyPowerflex525],
  ["carlo-gavazzi-em111", carloGavazziEm111],
  ["carlo-gavazzi-em24", carloGavazziEm24],
  ["carlo-gavazzi-em24-e1", carloGavazziEm24E1],
  ["carlo-gavazzi-em340", carloGavazziEm340],
  ["chint-dtsu666", chintDtsu666],
  ["continental-wattnode", continentalWattnode],
  ["delta-ms300", deltaMs300],
  ["eastron-sdm120", eastronSdm120],
  ["eastron-sdm230", eastronSdm230],
  ["eastron-sdm630", eastronSdm630],
  ["eastron-sdm72-v2", eastronSdm72V2],
  ["fuji-frenic", fujiFrenic],
  ["inepro-pro380", ineproPro380],
  ["invertek-optidrive-e3", invertekOptidriveE3],
  ["invertek-optidrive-eco", invertekOptidriveEco],
  ["janitza-umg604", janitzaUmg604],
  ["janitza-umg96rm", janitzaUmg96rm],
  ["omron-mx2", omronMx2],
  ["orno-or-we-517", ornoOrWe517],
  ["peacefair-pzem-016", peacefairPzem016],
  ["schneider-atv12", schneiderAtv12],
  ["schneider-atv320", schneiderAtv320],
  ["schneider-atv600", schneiderAtv600],
  ["schneider-iem3000", schneiderIem3000],
  ["schneider-pm2200", schneiderPm2200],
  ["schneider-pm5350", schneiderPm5350],
  ["schneider-powertag", schneiderPowertag],
  ["siemens-pac3200", siemensPac3200],
  ["siemens-pac4200", siemensPac4200],
  ["siemens-sinamics-g120", siemensSinamicsG120],
  ["siemens-sinamics-v20", siemensSinamicsV20],
  ["sma-sunny-tripower", smaSunnyTripower],
  ["socomec-countis-e23", socomecCountisE23],
  ["socomec-countis-e44", socomecCountisE44],
  ["socomec-diris-a10", socomecDirisA10],
  ["socomec-diris-b30", socomecDirisB30],
  ["sunspec", sunspec],
  ["sunspec-inverter", sunspecInverter],
  ["sunspec-meter", sunspecMeter],
  ["vacon-100", vacon100],
  ["yaskawa-a1000", yaskawaA1000],
]);
