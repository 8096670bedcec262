// The heterogeneity terrain. The terrace of the chosen scale is tinted by uniforms, so that drilling builds no new mesh.
// cursorSpan: that terrace's two borders along y. cursorColour: its tint.

//# vertex after //VTK::PositionVC::Dec
out float acrossScales;

//# vertex after //VTK::PositionVC::Impl
acrossScales = vertexMC.y;

//# fragment after //VTK::PositionVC::Dec
in float acrossScales;

//# fragment after //VTK::Color::Impl
float tint = 0.85 * step(cursorSpan.x, acrossScales) * step(acrossScales, cursorSpan.y);
ambientColor = mix(ambientColor, ambientIntensity * cursorColour, tint);
diffuseColor = mix(diffuseColor, diffuseIntensity * cursorColour, tint);
