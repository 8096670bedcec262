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
flat in vec3 stain;
flat in vec4 brush;

//# fragment replace //VTK::Light::Impl
const vec3 sun = vec3(-0.3, 0.48, 0.824);
const vec3 halfway = vec3(-0.2, 0.33, 0.922);
float edge = facing.w;
float pixel = fwidth(edge);
float domed = clamp(1.35 - 1.5 * pixel, 0.0, 1.0);  // domes fade out before they get too small for their pixels
vec3 body = gl_FrontFacing ? facing.xyz : -facing.xyz;
vec2 offset = place - centre;
vec3 dome = normalize(body + vec3(offset * (0.52 * domed), 0.0));

float turned = 1.0 - clamp(body.z, 0.0, 1.0);
float lit = 1.0 + mix(0.3, 0.45, relief) * (dot(dome, sun) - sun.z) + relief * (0.05 - 0.1 * turned);
// The groove widens away from the centre, which rounds the polygon's corners.
float groove = clamp((edge + 0.11 * min(dot(offset, offset), 1.6) - 0.9) / (0.16 + pixel) + 0.1, 0.0, 1.0) * domed;
vec3 colour = stain * lit * (gl_FrontFacing ? 1.0 : 0.6);
colour = mix(colour, mix(colour * 0.4, brush.rgb * 1.2, brush.a), groove);

float gloss = max(dot(dome, halfway), 0.0);
gloss *= gloss; gloss *= gloss; gloss *= gloss; gloss *= gloss; gloss *= gloss;
colour += relief * (1.0 - groove) * (gloss * 0.19 * (vec3(0.7, 0.8, 1.0) + stain));
colour += relief * turned * turned * turned * (vec3(0.16, 0.24, 0.4) + 0.45 * stain);
gl_FragData[0] = vec4(colour, 1.0);
