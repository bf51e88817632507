// The arithmetic operators, for every kind of tensor. They are functions and no templates, so that
// their arguments may convert. A source file includes this within the namespace symtensor, after it
// has named its tensor `Self` and defined, with a Self or a Scalar on either side:
//
//     Self evaluate(a, Operation, b)            a op b
//     Self& update(Self& a, Operation, b)       a op= b

Self operator+(const Self& a, const Self& b) { return evaluate(a, Operation::add, b); }
Self operator-(const Self& a, const Self& b) { return evaluate(a, Operation::subtract, b); }
Self operator*(const Self& a, const Self& b) { return evaluate(a, Operation::multiply, b); }
Self operator/(const Self& a, const Self& b) { return evaluate(a, Operation::divide, b); }

Self operator+(const Self& a, Scalar b) { return evaluate(a, Operation::add, b); }
Self operator-(const Self& a, Scalar b) { return evaluate(a, Operation::subtract, b); }
Self operator*(const Self& a, Scalar b) { return evaluate(a, Operation::multiply, b); }
Self operator/(const Self& a, Scalar b) { return evaluate(a, Operation::divide, b); }

Self operator+(Scalar a, const Self& b) { return evaluate(a, Operation::add, b); }
Self operator-(Scalar a, const Self& b) { return evaluate(a, Operation::subtract, b); }
Self operator*(Scalar a, const Self& b) { return evaluate(a, Operation::multiply, b); }
Self operator/(Scalar a, const Self& b) { return evaluate(a, Operation::divide, b); }

Self operator-(const Self& a) { return a * -1.0; }

Self& operator+=(Self& a, const Self& b) { return update(a, Operation::add, b); }
Self& operator-=(Self& a, const Self& b) { return update(a, Operation::subtract, b); }
Self& operator*=(Self& a, const Self& b) { return update(a, Operation::multiply, b); }
Self& operator/=(Self& a, const Self& b) { return update(a, Operation::divide, b); }

Self& operator+=(Self& a, Scalar b) { return update(a, Operation::add, b); }
Self& operator-=(Self& a, Scalar b) { return update(a, Operation::subtract, b); }
Self& operator*=(Self& a, Scalar b) { return update(a, Operation::multiply, b); }
Self& operator/=(Self& a, Scalar b) { return update(a, Operation::divide, b); }
