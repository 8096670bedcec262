// A probability surface. VTK looks the colour up per pixel; this adds soft light that leaves level ground in the
// legend's own colour, and contours of even width at any slope and zoom.
// Uniforms: bands (contours over the full height, or 0), tall (that height), pixel (device pixels per logical pixel).

//# vertex after //VTK::Normal::Dec
out float elevation;
out vec3 slope;

//# vertex after //VTK::Normal::Impl
elevation = vertexMC.z;
slope = normalMC;

//# fragment after //VTK::Normal::Dec
in float elevation;
in vec3 slope;

//# fragment after //VTK::Light::Impl
vec3 facing = normalize(slope);
vec3 sun = normalize(vec3(-0.35, -0.55, 0.75));
float light = clamp(1.0 + 0.30 * (dot(facing, sun) - sun.z), 0.55, 1.08);
vec3 shaded = diffuseColor * light;

float level = elevation / tall * bands;
float perPixel = max(fwidth(level), 1e-7);
float nearest = floor(level + 0.5);
float line = 1.0 - smoothstep(0.25 * pixel, 0.25 * pixel + 0.8, abs(level - nearest) / perPixel);
// No line along the floor or the ceiling, where the surface is cut off, nor where lines would run together.
line *= step(0.5, nearest) * step(nearest, bands - 0.5) * (1.0 - smoothstep(0.25, 0.5, perPixel * pixel));
vec3 ink = dot(diffuseColor, vec3(0.299, 0.587, 0.114)) > 0.45 ? vec3(0.05, 0.08, 0.15) : vec3(1.0);
gl_FragData[0] = vec4(mix(shaded, ink, 0.38 * line), 1.0);
