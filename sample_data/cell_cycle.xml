<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="cell_cycle" name="Cell cycle" substanceUnits="item" extentUnits="item" timeUnits="minute">
    <notes>
      <p xmlns="http://www.w3.org/1999/xhtml">
        A synthetic sample: Tyson's cell cycle (1991) in molecule counts, as Luboschik et al. use it for
        heterogeneity-based guidance. Time is in minutes. The volume V doubles in each cycle and then halves;
        growth = 0 holds it at 1. Activation depends on the square of MPFa, as in Tyson's model.
      </p>
    </notes>
    <listOfUnitDefinitions>
      <unitDefinition id="minute">
        <listOfUnits>
          <unit kind="second" exponent="1" scale="0" multiplier="60"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="cell" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="cyclin" name="Cyclin" initialAmount="0"
               compartment="cell" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="cdc2" name="Free cdc2" initialAmount="100000"
               compartment="cell" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="MPFi" name="Inactive MPF" initialAmount="0"
               compartment="cell" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="MPFa" name="Active MPF" initialAmount="0"
               compartment="cell" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="cyclinP" name="Phosphorylated cyclin" initialAmount="0"
               compartment="cell" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="cdc2tot" name="All cdc2" value="100000" constant="true"/>
      <parameter id="k1" name="Cyclin synthesis, per cdc2" value="0.015" constant="true"/>
      <parameter id="k2" name="MPF formation" value="200" constant="true"/>
      <parameter id="kact0" name="Basal activation" value="0.018" constant="true"/>
      <parameter id="kact" name="Autocatalytic activation" value="180" constant="true"/>
      <parameter id="kd" name="MPF dissociation at volume 1" value="3" constant="true"/>
      <parameter id="k5" name="Cyclin degradation" value="0.6" constant="true"/>
      <parameter id="cycle" name="Minutes between divisions" value="116" constant="true"/>
      <parameter id="growth" name="Doublings of the volume per cycle" value="1" constant="true"/>
      <parameter id="V" name="Relative volume" constant="false"/>
    </listOfParameters>
    <listOfRules>
      <assignmentRule variable="V">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply><exp/><apply><times/><apply><ln/><cn>2</cn></apply><ci>growth</ci><apply><minus/>
          <apply><divide/><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol><ci>cycle</ci></apply>
          <apply><floor/>
          <apply><divide/><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol><ci>cycle</ci></apply></apply></apply></apply></apply>
        </math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="synthesis" reversible="false">
        <listOfProducts>
          <speciesReference species="cyclin" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>k1</ci><ci>cdc2tot</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="formation" reversible="false">
        <listOfReactants>
          <speciesReference species="cyclin" stoichiometry="1" constant="true"/>
          <speciesReference species="cdc2" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="MPFi" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/>
            <apply><divide/><ci>k2</ci><ci>cdc2tot</ci></apply><ci>cyclin</ci><ci>cdc2</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="activation" reversible="false">
        <listOfReactants>
          <speciesReference species="MPFi" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="MPFa" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><apply><plus/><ci>kact0</ci><apply><times/><ci>kact</ci><apply><power/>
            <apply><divide/><ci>MPFa</ci><ci>cdc2tot</ci></apply><cn>2</cn></apply></apply></apply><ci>MPFi</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="dissociation" reversible="false">
        <listOfReactants>
          <speciesReference species="MPFa" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="cdc2" stoichiometry="1" constant="true"/>
          <speciesReference species="cyclinP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><apply><divide/><ci>kd</ci><ci>V</ci></apply><ci>MPFa</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="degradation" reversible="false">
        <listOfReactants>
          <speciesReference species="cyclinP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>k5</ci><ci>cyclinP</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
