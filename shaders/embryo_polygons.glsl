// Cells as low domes with a groove between them. Use it with embryo_colours.glsl.
// Each polygon is a fan whose triangles end on its centre, so flat outputs carry the cell's own values while corners
// are shared. outward: the surface normal, and in w the way from the centre (0) to the edge (1).
// viewX, viewY, viewZ: the camera's axes. radius: of a cell. relief: 1 to shade the body as a whole, 0 for a flat map.

//# vertex after //VTK::Normal::Dec
in vec4 outward;
out vec4 facing;
out vec2 place;
flat out vec2 centre;

//# vertex after //VTK::Normal::Impl
facing = vec4(outward.xyz * mat3(viewX, viewY, viewZ), outward.w);
place = vec2(dot(vertexMC.xyz, viewX), dot(vertexMC.xyz, viewY)) / radius;
centre = place;

//# fragment after //VTK::Normal::Dec
in vec4 facing;
in vec2 place;
flat in vec2 centre;

//# fragment replace //VTK::Light::Impl
const vec3 sun = vec3(-0.36, 0.56, 0.746);
const vec3 halfway = vec3(-0.193, 0.3, 0.934);
float edge = facing.w;
float pixel = fwidth(edge);
float detail = clamp(1.35 - 1.5 * pixel, 0.0, 1.0);  // domes fade out before they get too small for their pixels
vec3 body = gl_FrontFacing ? facing.xyz : -facing.xyz;
vec3 dome = normalize(body + vec3((place - centre) * (0.5 * detail), 0.0));

float lit = dot(dome, sun) - sun.z;
float turned = 1.0 - clamp(body.z, 0.0, 1.0);
float groove = clamp((edge - 0.8) / (0.16 + pixel) + 0.1, 0.0, 1.0) * detail;
vec3 colour = stain * (1.0 + lit * mix(0.3, 0.62, relief)) * (gl_FrontFacing ? 1.0 : 0.6);
colour = mix(colour, mix(colour * 0.42, brush.rgb * 1.15, brush.a), groove);

float gloss = max(dot(dome, halfway), 0.0);
gloss *= gloss; gloss *= gloss; gloss *= gloss; gloss *= gloss; gloss *= gloss;
colour += relief * (1.0 - groove) * (gloss * 0.2 * (vec3(0.7, 0.8, 1.0) + stain));
colour += relief * turned * turned * turned * vec3(0.2, 0.3, 0.48);
gl_FragData[0] = vec4(colour, 1.0);
