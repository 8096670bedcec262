//VTK::System::Dec
// The geometry shader of embryo_spheres.glsl: each point becomes a quad that faces the viewer.
// Drivers cap the size of points, and some draw nothing by gl_PointCoord; quads have neither fault.
// reach: half the width and height of a quad, in clip space.

//VTK::CustomUniforms::Dec

layout(points) in;
layout(triangle_strip, max_vertices = 4) out;

flat in vec3 stain[];
flat in vec4 brush[];
flat in vec2 look[];
flat out vec3 quadStain;
flat out vec4 quadBrush;
flat out vec2 quadLook;
out vec2 across;

void main() {
    vec4 centre = gl_in[0].gl_Position;
    for (int corner = 0; corner < 4; corner++) {
        vec2 way = vec2(corner & 1, corner >> 1) * 2.0 - 1.0;
        across = way;
        quadStain = stain[0];
        quadBrush = brush[0];
        quadLook = look[0];
        gl_Position = centre + vec4(way * reach * look[0].y * centre.w, 0.0, 0.0);
        EmitVertex();
    }
    EndPrimitive();
}
