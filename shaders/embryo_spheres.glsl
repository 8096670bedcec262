// Cells as spheres. Use it with embryo_colours.glsl and embryo_quads.glsl, which makes each a quad.
// relief: 1 for lit spheres that darken with distance, 0 for plain dots, among which brushed ones
// come to the front. detail: 0 leaves out the shading of each sphere, which is noise on tiny ones.
// viewZ: the direction towards the viewer. radius: half the depth of the cloud.
// smallest: the size of a cell without expression, beside one with most.
// rim: the width of the soft edge, over the radius; it needs the far spheres to be drawn first.
// veil: 0, or the opacity of faded cells. sunk: 1 puts the cells behind everything else.

//# vertex after //VTK::Normal::Dec
flat out vec2 look;  // haze and size

//# vertex after //VTK::PositionVC::Impl
look.x = clamp(0.9 + 0.3 * dot(vertexMC.xyz, viewZ) / radius, 0.6, 1.0);
look.y = mark > 0.0 ? 1.0 : mix(smallest, 1.0, strongest);
gl_Position.z -= (1.0 - relief) * step(0.5, mark) * 0.2 * gl_Position.w;

//# fragment after //VTK::Normal::Dec
flat in vec3 quadStain;
flat in vec4 quadBrush;
flat in vec2 quadLook;
in vec2 across;

//# fragment replace //VTK::Light::Impl
float away = dot(across, across);
if (away > 1.0) discard;
vec3 ball = vec3(across, sqrt(1.0 - away));
float gloss = max(dot(ball, vec3(-0.193, 0.3, 0.934)), 0.0);
gloss *= gloss; gloss *= gloss; gloss *= gloss; gloss *= gloss; gloss *= gloss;
vec3 colour = mix(quadStain, quadBrush.rgb, quadBrush.a * mix(1.0, 0.6 + 0.4 * away, relief * detail));
vec3 shaded = colour * (0.6 + 0.5 * dot(ball, vec3(-0.36, 0.56, 0.746))) + 0.26 * gloss + 0.05 * away;
shaded = mix(colour * (1.0 - 0.25 * away * away), shaded, relief);
float cover = min(1.0, (1.0 - away) * quadLook.y / (2.0 * rim + 1e-6));
gl_FragData[0] = veil > 0.0
    ? vec4(colour, veil * min(1.0, 2.0 * (1.0 - away)))
    : vec4(mix(colour, shaded, detail) * mix(1.0, quadLook.x, relief), cover);

//# fragment replace //VTK::Depth::Impl
// One exact depth, so that layers which lie behind everything never hide each other.
gl_FragDepth = sunk > 0.0 ? 0.99995 : gl_FragCoord.z;
