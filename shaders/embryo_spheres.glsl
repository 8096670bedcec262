// Cells as spheres, each drawn as one square point. Use it with embryo_colours.glsl.
// relief: 1 for lit spheres that darken with distance, 0 for plain dots, among which brushed ones come to the front.
// detail: 0 leaves out the shading of each sphere, which is only noise on tiny ones.
// viewZ: the direction towards the viewer. radius: half the depth of the cloud.

//# vertex after //VTK::Normal::Dec
flat out float haze;

//# vertex after //VTK::PositionVC::Impl
haze = clamp(0.84 + 0.4 * dot(vertexMC.xyz, viewZ) / radius, 0.5, 1.0);
gl_Position.z -= (1.0 - relief) * step(0.5, mark) * 0.2 * gl_Position.w;

//# fragment after //VTK::Normal::Dec
flat in float haze;

//# fragment replace //VTK::Light::Impl
vec2 across = 2.0 * gl_PointCoord - 1.0;
float away = dot(across, across);
if (away > 1.0) discard;
vec3 ball = vec3(across.x, -across.y, sqrt(1.0 - away));
float gloss = max(dot(ball, vec3(-0.193, 0.3, 0.934)), 0.0);
gloss *= gloss; gloss *= gloss; gloss *= gloss; gloss *= gloss; gloss *= gloss;
vec3 colour = mix(stain, brush.rgb, brush.a * mix(1.0, away, relief * detail));
vec3 shaded = colour * (0.52 + 0.58 * dot(ball, vec3(-0.36, 0.56, 0.746))) + 0.3 * gloss + 0.07 * away;
shaded = mix(colour * (1.0 - 0.25 * away * away), shaded, relief);
gl_FragData[0] = vec4(mix(colour, shaded, detail) * mix(1.0, haze, relief), 1.0);
