// The colour of a cell, from the raw values of up to twelve genes in three banks of four.
// Ranges and hues are uniforms, so moving a slider uploads no data. For bank N: lowN and gainN map a value to a
// brightness, and redN, greenN and blueN hold the hues.
// unstained: the colour of a cell without expression. dimming: the brightness of cells outside every brush.
// vivid: how much of its full hue the faintest expression has, where size shows the level as well.
// mark: 0, or 1 + the 24 bits of the colour of the cell's brush.

//# vertex after //VTK::Color::Dec
in vec4 bank0;
in vec4 bank1;
in vec4 bank2;
in float mark;
flat out vec3 stain;
flat out vec4 brush;

//# vertex after //VTK::Color::Impl
vec4 on0 = clamp((bank0 - low0) * gain0, 0.0, 1.0);
vec4 on1 = clamp((bank1 - low1) * gain1, 0.0, 1.0);
vec4 on2 = clamp((bank2 - low2) * gain2, 0.0, 1.0);
vec4 most = max(on0, max(on1, on2));
vec3 light = on0 * mat3x4(red0, green0, blue0) + on1 * mat3x4(red1, green1, blue1) + on2 * mat3x4(red2, green2, blue2);
float strongest = max(max(most.x, most.y), max(most.z, most.w));
float raised = strongest > 0.0 ? mix(strongest, 1.0, vivid) : 0.0;
light = light * (raised / max(strongest, 1e-9)) + unstained * (1.0 - raised);
light /= max(1.0, max(light.r, max(light.g, light.b)));

int bits = int(mark - 1.0);
brush = mark > 0.0 ? vec4(vec3(bits >> 16, (bits >> 8) & 255, bits & 255) / 255.0, 1.0) : vec4(0.0);
stain = mark > 0.0 ? mix(light, brush.rgb, 0.68) : mix(unstained, light, dimming);
