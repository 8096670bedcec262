// A probability surface. VTK looks the colour up per pixel; this adds soft light that leaves level ground in the
// legend's own colour, and contours of even width at any slope and zoom. What lies outside the box is cut away.
// Uniforms: bands (contours over the full height, or 0), tall (that height), pixel (device pixels per logical pixel),
// cut (the height at which the surface ends, or -1), paper (the background's colour).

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
float shadow = clamp(0.55 * (sun.z - dot(facing, sun)), -0.15, 1.0);
vec3 shaded = diffuseColor * mix(vec3(1.0), vec3(0.66, 0.76, 0.80), shadow);  // a grey shadow would muddy pale colours

float rise = max(fwidth(elevation), 1e-8);
float level = elevation / tall * bands;
float perPixel = max(rise / tall * bands, 1e-7);
float nearest = floor(level + 0.5);
float line = 1.0 - smoothstep(0.25 * pixel, 0.25 * pixel + 0.8, abs(level - nearest) / perPixel);
// No line along the floor or the ceiling, nor where lines would run together.
line *= step(0.5, nearest) * step(nearest, bands - 0.5) * (1.0 - smoothstep(0.25, 0.5, perPixel * pixel));
vec3 ink = dot(diffuseColor, vec3(0.299, 0.587, 0.114)) > 0.45 ? vec3(0.05, 0.08, 0.15) : vec3(1.0);
shaded = mix(shaded, ink, 0.36 * line);

// Multisampling does not smooth a discarded edge, so the last pixel before it fades.
float inside = cut < 0.0 ? 2.0 : (cut > 0.0 ? cut - elevation : elevation) / rise;
if (inside < 0.0) discard;
gl_FragData[0] = vec4(mix(paper, shaded, min(inside, 1.0)), 1.0);
