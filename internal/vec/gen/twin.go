package main

import (
	"fmt"
	"go/format"
	"math"
	"strings"
)

// twinSource is the plain Go version of each kernel, one lane at a time.
func twinSource(kernels []*kernel) ([]byte, error) {
	var out strings.Builder
	out.WriteString(header + "package vec\n\nimport (\n\"math\"\n\"math/bits\"\n)\n")
	for _, k := range kernels {
		fmt.Fprintf(&out, "\nfunc %sGo%s {\n", k.name, k.signature())
		if k.reduces() {
			fmt.Fprintf(&out, "var sums [%d]float64\n", partialSums)
		}
		for _, v := range k.body {
			if v.op == opEarlier {
				fmt.Fprintf(&out, "var past%d [%d]float64\n", v.id, v.imm)
			}
		}
		out.WriteString("for i := range n {\n")
		for _, v := range k.body {
			out.WriteString(twinStatement(v))
		}
		out.WriteString("}\n")
		for _, slice := range k.rings {
			fmt.Fprintf(&out, "closeRing(%s[:n+2*margin])\n", slice)
		}
		if k.reduces() {
			out.WriteString("return total(&sums)\n")
		}
		out.WriteString("}\n")
	}
	return format.Source([]byte(out.String()))
}

func twinOperand(v *value) string {
	switch {
	case v.op == opScalar:
		return v.name
	case v.op == opElement:
		return fmt.Sprintf("%s[%d]", v.name, v.imm)
	case v.op != opConstant:
		return fmt.Sprintf("v%d", v.id)
	case v.kind == f64:
		return fmt.Sprint(math.Float64frombits(v.bits))
	case v.kind == f32:
		return fmt.Sprint(math.Float32frombits(uint32(v.bits)))
	}
	return fmt.Sprintf("%#x", v.bits)
}

func twinStatement(v *value) string {
	args := make([]string, len(v.args))
	for i, arg := range v.args {
		args[i] = twinOperand(arg)
	}
	switch v.op {
	case opConstant, opScalar, opElement:
		return ""
	case opStore:
		return strings.Replace(fmt.Sprintf("%s[i+%d] = %s\n", v.name, v.imm, args[0]), "+0]", "]", 1)
	case opStorePaged:
		return fmt.Sprintf("%s[i&^%d*4+i&%[2]d+%d] = float64(%s)\n", v.name, pageLanes-1, v.imm, args[0])
	case opStoreEarlier:
		return fmt.Sprintf("%s[max(i-%d, 0)] = %s\n", v.name, lookBack, args[0])
	case opEarlier:
		return fmt.Sprintf("v%d := past%[1]d[i&%d]\npast%[1]d[i&%[2]d] = %s\n", v.id, v.imm-1, args[0])
	case opFlagAbove:
		return fmt.Sprintf("if i&7 == 0 {\n%s[i>>3] = 0\n}\nif !(%s <= %s) {\n%[1]s[i>>3] |= 1 << (i&7)\n}\n", v.name, args[0], args[1])
	case opMin, opMax:
		if v.args[1].op == opConstant {
			args[1] = "float64(" + args[1] + ")"
		}
		return fmt.Sprintf("v%d := %s\nif %s %s v%[1]d {\nv%[1]d = %[3]s\n}\n", v.id, args[1], args[0], map[opcode]string{opMin: "<", opMax: ">"}[v.op])
	case opAccumulate:
		sum := fmt.Sprintf("%s[i&%d]", v.name, partialSums-1)
		if len(args) == 1 {
			return fmt.Sprintf("%s += %s\n", sum, args[0])
		}
		return fmt.Sprintf("%s = math.FMA(%s, %s, %[1]s)\n", sum, args[0], args[1])
	default:
		return fmt.Sprintf("v%d := %s\n", v.id, twinExpression(v, args))
	}
}

func twinExpression(v *value, args []string) string {
	switch v.op {
	case opIndex:
		return "uint32(i)"
	case opLoad:
		return strings.Replace(fmt.Sprintf("%s[i+%d]", v.name, v.imm), "+0]", "]", 1)
	case opMul:
		// The conversion forbids the compiler to fuse the product with a later sum.
		return fmt.Sprintf("%s(%s * %s)", v.kind, args[0], args[1])
	case opAdd, opSub, opDiv, opXor:
		return args[0] + map[opcode]string{opAdd: " + ", opSub: " - ", opDiv: " / ", opXor: " ^ "}[v.op] + args[1]
	case opFMA:
		return "math.FMA(" + strings.Join(args, ", ") + ")"
	case opSqrt:
		if v.kind == f64 {
			return fmt.Sprintf("math.Sqrt(%s)", args[0])
		}
		return fmt.Sprintf("float32(math.Sqrt(float64(%s)))", args[0])
	case opShiftLeft:
		return fmt.Sprintf("%s << %d", args[0], v.imm)
	case opShiftRight:
		return fmt.Sprintf("%s >> %d", args[0], v.imm)
	case opShiftRightSigned:
		return fmt.Sprintf("uint32(int32(%s) >> %d)", args[0], v.imm)
	case opRotate:
		return fmt.Sprintf("bits.RotateLeft32(%s, %d)", args[0], v.imm)
	case opSignedToFloat:
		return fmt.Sprintf("float32(int32(%s))", args[0])
	case opCast:
		cast := map[kind]string{f64: "Float64frombits", f32: "Float32frombits", u64: "Float64bits", u32: "Float32bits"}
		return fmt.Sprintf("math.%s(%s)", cast[v.kind], args[0])
	default:
		panic(fmt.Sprintf("opcode %d has no Go form", v.op))
	}
}
