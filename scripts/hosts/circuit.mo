// A source charges a supercapacitor through a resistor. The cell's voltage follows its current at once, so the FMU
// stands in an algebraic loop. openmodelica.py puts the imported model's name in place of IMPORTED.

// The package of OpenModelica has no standard library, and an imported FMU needs these two connectors of it.
package Modelica
  package Blocks
    package Interfaces
      connector RealInput = input Real;
      connector RealOutput = output Real;
    end Interfaces;
  end Blocks;
end Modelica;

connector Terminal
  Real potential;
  flow Real current;
end Terminal;

model Supercapacitor
  parameter Real V0;
  Terminal plus, minus;
  IMPORTED unit(V0 = V0);
equation
  unit.current = plus.current;
  minus.current = -plus.current;
  plus.potential - minus.potential = unit.voltage;
end Supercapacitor;

model Charger "A source behind a resistor, with its minus terminal at 0 V"
  parameter Real voltage, resistance;
  Terminal plus, minus;
equation
  minus.potential = 0;
  plus.potential = voltage + resistance*plus.current;
end Charger;

model Circuit
  parameter Real V0, supply, resistance;
  Charger charger(voltage = supply, resistance = resistance);
  Supercapacitor cell(V0 = V0);
equation
  connect(charger.plus, cell.plus);
  connect(charger.minus, cell.minus);
end Circuit;
