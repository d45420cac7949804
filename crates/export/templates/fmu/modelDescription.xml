<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="{{ name }}" guid="{{ header.guid }}"
  description="{{ header.about.join(" ") }}"
  generationTool="scspice {{ header.version }}" variableNamingConvention="structured" numberOfEventIndicators="0">
  <ModelExchange modelIdentifier="{{ header.identifier }}" completedIntegratorStepNotNeeded="true"
    canNotUseMemoryManagementFunctions="true" canGetAndSetFMUstate="true" canSerializeFMUstate="true">
    <SourceFiles><File name="fmu.c"/></SourceFiles>
  </ModelExchange>
  <CoSimulation modelIdentifier="{{ header.identifier }}" canHandleVariableCommunicationStepSize="true" canInterpolateInputs="true"
    canNotUseMemoryManagementFunctions="true" canGetAndSetFMUstate="true" canSerializeFMUstate="true">
    <SourceFiles><File name="fmu.c"/></SourceFiles>
  </CoSimulation>
  <UnitDefinitions>
    <Unit name="1"><BaseUnit/></Unit>
    <Unit name="A"><BaseUnit A="1"/></Unit>
    <Unit name="A/s"><BaseUnit A="1" s="-1"/></Unit>
    <Unit name="V"><BaseUnit kg="1" m="2" s="-3" A="-1"/></Unit>
    <Unit name="V/s"><BaseUnit kg="1" m="2" s="-4" A="-1"/></Unit>
    <Unit name="J"><BaseUnit kg="1" m="2" s="-2"/></Unit>
    <Unit name="W"><BaseUnit kg="1" m="2" s="-3"/></Unit>
    <Unit name="K"><BaseUnit K="1"/></Unit>
    <Unit name="K/s"><BaseUnit K="1" s="-1"/></Unit>
    <Unit name="degC"><BaseUnit K="1" offset="273.15"/></Unit>
  </UnitDefinitions>
  <LogCategories>
    <Category name="logStatusError" description="Why a call failed"/>
    <Category name="logStatusDiscard" description="Why a solver's trial was rejected"/>
  </LogCategories>
  <DefaultExperiment startTime="0" stopTime="10" tolerance="1e-7"/>
  <ModelVariables>
  {%- for variable in variables %}
    <ScalarVariable name="{{ variable.name }}" valueReference="{{ variable.reference }}" description="{{ variable.meaning }}"
    {%- match variable.role %}
    {%- when Role::Input %} causality="input">
      <Real unit="{{ variable.unit }}" start="0"/>
    {%- when Role::Output %} causality="output">
      <Real unit="{{ variable.unit }}"/>
    {%- when Role::Parameter(start, least) %} causality="parameter" variability="fixed">
      <Real unit="{{ variable.unit }}" start="{{ start }}"{% if let Some(least) = least %} min="{{ least }}"{% endif %}/>
    {%- when Role::State(nominal) %}>
      <Real unit="{{ variable.unit }}" nominal="{{ nominal }}"/>
    {%- when Role::Derivative %}>
      <Real unit="{{ variable.unit }}" derivative="{{ loop.index0 }}"/>
    {%- endmatch %}
    </ScalarVariable>
  {%- endfor %}
  </ModelVariables>
  <ModelStructure>
  {%- for (element, entries) in structure %}
    <{{ element }}>
    {%- for entry in entries %}
      <Unknown index="{{ entry.position }}"{% if let Some(list) = entry.dependencies %} dependencies="{{ list }}"{% endif %}/>
    {%- endfor %}
    </{{ element }}>
  {%- endfor %}
  </ModelStructure>
</fmiModelDescription>
