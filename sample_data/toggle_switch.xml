<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="toggle_switch" name="Toggle switch" substanceUnits="item" extentUnits="item">
    <notes>
      <p xmlns="http://www.w3.org/1999/xhtml">
        A synthetic sample: two genes, each switched off by a dimer of the other's protein. The network is that of
        Ma et al., PRODIGEN (2017). The paper gives no rates; these are fitted to the peaks that it shows.
      </p>
    </notes>
    <listOfCompartments>
      <compartment id="cell" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="Pa" name="Protein A" initialAmount="0"
               compartment="cell" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="Pb" name="Protein B" initialAmount="0"
               compartment="cell" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="Da" name="Gene A, unbound" initialAmount="1"
               compartment="cell" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="Db" name="Gene B, unbound" initialAmount="1"
               compartment="cell" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="BDa" name="Gene A, bound by protein B" initialAmount="0"
               compartment="cell" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="BDb" name="Gene B, bound by protein A" initialAmount="0"
               compartment="cell" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="sa" name="Synthesis of protein A" value="50" constant="true"/>
      <parameter id="sb" name="Synthesis of protein B" value="100" constant="true"/>
      <parameter id="d" name="Degradation" value="1" constant="true"/>
      <parameter id="b" name="Dimer binding" value="1e-5" constant="true"/>
      <parameter id="u" name="Unbinding" value="0.1" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="make_Pa" reversible="false">
        <listOfReactants>
          <speciesReference species="Da" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Da" stoichiometry="1" constant="true"/>
          <speciesReference species="Pa" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>sa</ci><ci>Da</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="degrade_Pa" reversible="false">
        <listOfReactants>
          <speciesReference species="Pa" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>d</ci><ci>Pa</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_Db" reversible="false">
        <listOfReactants>
          <speciesReference species="Pa" stoichiometry="2" constant="true"/>
          <speciesReference species="Db" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="BDb" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><divide/><apply><times/><ci>b</ci><ci>Db</ci><ci>Pa</ci>
            <apply><minus/><ci>Pa</ci><cn>1</cn></apply></apply><cn>2</cn></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="release_Db" reversible="false">
        <listOfReactants>
          <speciesReference species="BDb" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Pa" stoichiometry="2" constant="true"/>
          <speciesReference species="Db" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>u</ci><ci>BDb</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="make_Pb" reversible="false">
        <listOfReactants>
          <speciesReference species="Db" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Db" stoichiometry="1" constant="true"/>
          <speciesReference species="Pb" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>sb</ci><ci>Db</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="degrade_Pb" reversible="false">
        <listOfReactants>
          <speciesReference species="Pb" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>d</ci><ci>Pb</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_Da" reversible="false">
        <listOfReactants>
          <speciesReference species="Pb" stoichiometry="2" constant="true"/>
          <speciesReference species="Da" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="BDa" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><divide/><apply><times/><ci>b</ci><ci>Da</ci><ci>Pb</ci>
            <apply><minus/><ci>Pb</ci><cn>1</cn></apply></apply><cn>2</cn></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="release_Da" reversible="false">
        <listOfReactants>
          <speciesReference species="BDa" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Pb" stoichiometry="2" constant="true"/>
          <speciesReference species="Da" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>u</ci><ci>BDa</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
