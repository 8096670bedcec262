// A smooth surface in the colour `hue`: opaque and lit, or as glass that shows at its outline.
// viewX, viewY, viewZ: the camera's axes. glass: 0, or the opacity where it is seen edge on.
// Glass lies behind everything else, so it needs no sorting and never dims what is inside it.

//# vertex after //VTK::Normal::Dec
in vec3 outward;
out vec3 facing;

//# vertex after //VTK::PositionVC::Impl
facing = outward * mat3(viewX, viewY, viewZ);

//# fragment after //VTK::Normal::Dec
in vec3 facing;

//# fragment replace //VTK::Light::Impl
vec3 normal = normalize(facing);
if (normal.z < 0.0) normal = -normal;
float turned = 1.0 - normal.z;
float sun = dot(normal, vec3(-0.36, 0.56, 0.746));
float gloss = pow(max(dot(normal, vec3(-0.193, 0.3, 0.934)), 0.0), 40.0);
vec3 lit = hue * (0.56 + 0.5 * sun) + 0.24 * gloss + 0.22 * turned * turned * turned;
gl_FragData[0] = glass > 0.0 ? vec4(hue, glass * (0.07 + 0.93 * turned * turned * turned)) : vec4(lit, 1.0);

//# fragment replace //VTK::Depth::Impl
// One exact depth, so that layers which lie behind everything never hide each other.
gl_FragDepth = glass > 0.0 ? 0.99995 : gl_FragCoord.z;
