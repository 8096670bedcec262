// One gene's expression surface: dark at the floor and in its full hue on the ridges.
// tall: the height of the highest value. viewZ: the direction towards the viewer.
// mark: 0, or 1 + the 24 bits of the colour of the cell's brush.

//# vertex after //VTK::Normal::Dec
in vec3 outward;
in float mark;
out vec3 shaded;

//# vertex after //VTK::Normal::Impl
const vec3 sun = vec3(-0.42, -0.42, 0.8);
vec3 colour = mix(vec3(0.133, 0.169, 0.243), hue, smoothstep(0.0, 0.7, vertexMC.z / tall));
int bits = int(mark - 1.0);
if (mark > 0.0) colour = mix(colour, vec3(bits >> 16, (bits >> 8) & 255, bits & 255) / 255.0, 0.75);
float gloss = pow(max(dot(outward, normalize(sun + viewZ)), 0.0), 14.0);
shaded = colour * (0.8 + 0.34 * dot(outward, sun) + 0.2 * gloss) + 0.1 * gloss * vertexMC.z / tall;

//# fragment after //VTK::Normal::Dec
in vec3 shaded;

//# fragment replace //VTK::Light::Impl
gl_FragData[0] = vec4(shaded, 1.0);
