// Genes as a volume, by marching along each pixel's ray. It is drawn on the back faces of the grid's
// box, behind everything else.
// bank0 to bank2: the brightness of four genes each, with the grid's planes of z tiled in rows.
// tiles: how many planes lie across and up. shape: the grid's. banks: how many are in use.
// red, green, blue N: the hues of bank N. eye: the camera, in voxels. stride: of the ray, in voxels.
// absorbing: how much light one voxel at full brightness takes. maximum: 1 for each gene's highest.
// sun: the direction towards the light.
// page: 1 on a light page, where hues mix as inks and do not add up to white.

//# vertex after //VTK::Normal::Dec
in vec3 voxel;
out vec3 exit;

//# vertex after //VTK::PositionVC::Impl
exit = voxel;
gl_Position.z = 0.0;  // so that no corner is clipped

//# fragment after //VTK::TCoord::Dec
in vec3 exit;

vec2 onTile(vec2 place, float plane) {
    float row = floor((plane + 0.5) / tiles.x);
    return (vec2(plane - row * tiles.x, row) + (place + 0.5) / shape.xy) / tiles;
}

vec4 levels(sampler2D bank, vec2 below, vec2 above, float share) {
    return mix(textureLod(bank, below, 0.0), textureLod(bank, above, 0.0), share);
}

vec3 hues(vec4 on0, vec4 on1, vec4 on2) {
    return on0 * mat3x4(red0, green0, blue0) + on1 * mat3x4(red1, green1, blue1) + on2 * mat3x4(red2, green2, blue2);
}

void read(vec3 at, out vec4 on0, out vec4 on1, out vec4 on2) {
    at = clamp(at, vec3(0.0), shape - 1.001);
    vec2 below = onTile(at.xy, floor(at.z)), above = onTile(at.xy, floor(at.z) + 1.0);
    on0 = levels(bank0, below, above, fract(at.z));
    on1 = on2 = vec4(0.0);
    if (banks > 1.5) on1 = levels(bank1, below, above, fract(at.z));
    if (banks > 2.5) on2 = levels(bank2, below, above, fract(at.z));
}

float strongest(vec4 on) { return max(max(on.x, on.y), max(on.z, on.w)); }

//# fragment replace //VTK::TCoord::Impl

//# fragment replace //VTK::Light::Impl
vec3 ray = normalize(exit - eye);
vec3 walls = abs((step(0.0, -ray) * (shape - 1.0) - exit) / (abs(ray) + 1e-9));
float path = min(walls.x, min(walls.y, walls.z));
// Each pixel starts at its own depth, which turns bands into fine grain.
float start = fract(52.9829189 * fract(dot(gl_FragCoord.xy, vec2(0.06711056, 0.00583715)))) * stride;

vec4 light = vec4(0.0);
vec3 seen = vec3(0.0);  // where the light comes from, on average
vec4 on0, on1, on2;
vec4 most0 = vec4(0.0), most1 = vec4(0.0), most2 = vec4(0.0);
for (float left = path - start; left > 0.0 && light.a < 0.98; left -= stride) {
    vec3 at = exit - ray * left;
    read(at, on0, on1, on2);
    most0 = max(most0, on0); most1 = max(most1, on1); most2 = max(most2, on2);

    float level = strongest(max(on0, max(on1, on2)));
    vec3 hue = hues(on0, on1, on2) / (dot(on0 + on1 + on2, vec4(1.0)) + 1e-6);
    float opacity = (1.0 - maximum) * min(1.0, absorbing * stride * level);
    seen += (1.0 - light.a) * opacity * at;
    light += (1.0 - light.a) * opacity * vec4(hue * mix(0.7 + 0.5 * level, 1.05 - 0.15 * level, page), 1.0);
}

// What lies between that place and the sun casts a soft shadow, which shows the shapes.
float shade = 0.0;
for (float far = 2.0; far < 9.0; far += 2.0) {
    read(seen / max(light.a, 1e-6) + far * sun, on0, on1, on2);
    shade += strongest(max(on0, max(on1, on2))) / 4.0;
}
light.rgb *= 1.14 - 0.62 * shade;

if (maximum > 0.0) {
    vec3 sum = hues(most0, most1, most2);
    float level = strongest(max(most0, max(most1, most2)));
    vec3 asLight = sum / max(level, max(sum.r, max(sum.g, sum.b)) + 1e-6);
    vec3 asInk = 0.92 * sum / (dot(most0 + most1 + most2, vec4(1.0)) + 1e-6);
    light = vec4(mix(asLight, asInk, page), 1.0) * level;
}
gl_FragData[0] = vec4(light.rgb / max(light.a, 1e-6), light.a);

//# fragment replace //VTK::Depth::Impl
gl_FragDepth = 0.99995;
